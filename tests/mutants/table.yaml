# Bugs to plant, one at a time. Each replaces `old`, which stands once in factory/<file>, by `new`,
# and shows in the build of that name in runner.py. A new step adds its own.

# Compiling
- {bug: sensors scaled to SMAP in place of the model, build: weighted, file: steps/joining.py,
   old: "Scaling(**settings, reference=reference)", new: "Scaling(**settings, reference='smap')"}
- {bug: a fitting window cut to its first year, build: classic, file: engine/step.py,
   old: "return self.window.days if self.window", new: "return self.window.days[:365] if self.window"}
- {bug: a priority order reversed, build: classic, file: engine/timeline.py,
   old: "enumerate(row.use)", new: "enumerate(row.use[::-1])"}
- {bug: every window a day short, build: classic, file: spec/base.py,
   old: "day_number(self.end) + 1)", new: "day_number(self.end))"}
- {bug: a latitude band that holds its northern edge, build: simulated, file: engine/timeline.py,
   old: "latitude < self.latitudes[1]", new: "latitude <= self.latitudes[1]"}
- {bug: the reference's own window ignored, build: simulated, file: steps/scaling.py,
   old: "reference = reference.during(self.reference_days)", new: "pass"}
- {bug: a search radius too short, build: weighted, file: steps/resampling.py,
   old: "radius_pixels * width_km", new: "radius_pixels * width_km * 0.7"}
- {bug: a land pixel left out, build: weighted, file: engine/scope.py,
   old: "pixels.take(masks.is_land(pixels))", new: "pixels.take(masks.is_land(pixels).nonzero()[0][1:])"}

# Reading
- {bug: the model's layer depth doubled, build: weighted, file: io/read/units.py,
   old: "/ density / depth_m", new: "/ density / (2 * depth_m)"}
- {bug: every time a day late, build: weighted, file: io/read/units.py,
   old: "    days /= per_day\n", new: "    days = days / per_day + 1\n"}
- {bug: day and night swapped, build: weighted, file: io/observations/quality.py,
   old: "np.int8(DAY), np.int8(NIGHT)", new: "np.int8(NIGHT), np.int8(DAY)"}
- {bug: the seconds of the day left out, build: weighted, file: io/observations/times.py,
   old: "time + extra.decode(batch.raw(extra)) * gain", new: "time + 0 * gain"}
- {bug: the other band's noise lost, build: simulated, file: io/observations/quality.py,
   old: 'variable(use["noise"]) if', new: "unknown if"}
- {bug: a climatology read a season late, build: simulated, file: io/observations/sensor_file.py,
   old: "(np.nan_to_num(time))", new: "(np.nan_to_num(time) + 91)"}
- {bug: a flagged observation beats a valid one, build: simulated, file: methods/resampling.py,
   old: "rank = flag[new] != 0,", new: "rank = flag[new] == 0,"}

# Fitting
- {bug: uneven percentiles for thin samples, build: weighted, file: methods/curves.py,
   old: "percentiles[0] + share *", new: "percentiles[0] + share**2 *"}
- {bug: the partner's SNR taken for the sensor's, build: weighted, file: methods/weighting.py,
   old: "COLLOCATED, triplets.snr_db[:, 0]", new: "COLLOCATED, triplets.snr_db[:, 1]"}
- {bug: weights multiplied by the error, build: weighted, file: methods/weighting.py,
   old: "amplitude / error", new: "amplitude * error"}
- {bug: the optical-depth threshold from the wrong pixels, build: classic, file: steps/blending.py,
   old: "correlation.values > self.min_correlation", new: "correlation.values < self.min_correlation"}
- {bug: the zones' test inverted, build: classic, file: methods/merging.py,
   old: "vod < vod_threshold", new: "vod > vod_threshold"}
- {bug: the SNR curve fitted to January, build: monthly, file: steps/triple_collocation.py,
   old: "collocation.snr_db[:, 0]", new: "collocation.snr_db[:, 1]"}
- {bug: a month fitted on itself and the next two, build: monthly, file: methods/monthly.py,
   old: "- month + 1) % 12", new: "- month) % 12"}
- {bug: the correlation's window ignored, build: simulated, file: steps/blending.py,
   old: "overlap(overlap(active.days, passive.days), self.window)", new: "overlap(active.days, passive.days)"}
- {bug: a two-sided test of significance, build: weighted, file: steps/weighted_merging.py,
   old: "SignificanceTests(merging.significance,", new: "SignificanceTests(merging.significance / 2,"}
- {bug: a map of valid observations only, build: simulated, file: steps/mean_map.py,
   old: "        values = observations.variable", new: "        observations = observations.take(observations.is_valid)\n        values = observations.variable"}

# Merging and writing
- {bug: absent sensors in the uncertainty's divisor, build: weighted, file: methods/weighting.py,
   old: "** 2) / present[at]", new: "** 2) / possible[at]"}
- {bug: low weight flagged as frost, build: weighted, file: methods/weighting.py,
   old: "flag[at] |= _LOW_WEIGHT", new: "flag[at] |= _FROZEN"}
- {bug: the offset of t0 negated, build: weighted, file: io/write/encoding.py,
   old: "series.time_offset_days +", new: "-series.time_offset_days +"}
- {bug: noise scaled by the slope where the ratio is declared, build: classic, file: steps/scaling.py,
   old: 'self.noise == "ratio"', new: "False"}
- {bug: frost not shared in the blend, build: simulated, file: steps/blending.py,
   old: "share_frozen=graph.recipe.masks.frozen", new: "share_frozen=False"}
- {bug: direction and daylight written in each other's place, build: weighted, file: io/observations/quality.py,
   old: "mode=mode,\n            daylight=", new: "daylight=mode,\n            mode="}
- {bug: two drops counted under each other's reason, build: weighted, file: steps/weighted_merging.py,
   old: 'counts.drop("too little weight that day"', new: 'counts.drop("another sensor saw frost"'}

# Derived products
- {bug: a baseline's smoothing halved, build: weighted, file: steps/anomaly.py,
   old: "source.days, self.smoothing_days)", new: "source.days, self.smoothing_days // 2)"}
- {bug: anomalies with the wrong sign, build: weighted, file: steps/anomaly.py,
   old: "source.sm - usual", new: "usual - source.sm"}
- {bug: a month's last day left out, build: weighted, file: steps/period_means.py,
   old: "period_means(series, self.periods)", new: "period_means(series, [p[:-1] for p in self.periods])"}
- {bug: exp(-T) for exp(-1/T), build: weighted, file: methods/derived.py,
   old: "np.exp(-1 / days)", new: "np.exp(-days)"}
- {bug: 1 - porosity, build: simulated, file: steps/porosity.py,
   old: "np.where(possible, porosity.values,", new: "np.where(possible, 1 - porosity.values,"}
- {bug: layers of equal thickness, build: weighted, file: steps/root_zone.py,
   old: "[layer.thickness_m for", new: "[1.0 for"}
- {bug: the uncertainty left in percent of the porosity, build: simulated, file: steps/porosity.py,
   old: "source.uncertainty / 100 * factor", new: "source.uncertainty / 100"}
- {bug: a root zone that outlasts every gap, build: weighted, file: steps/root_zone.py,
   old: "layer.days, density,", new: "layer.days, 0.0,"}
- {bug: a layer's own density ignored, build: weighted, file: steps/root_zone.py,
   old: "if layer.min_density is None else", new: "if True else"}
- {bug: the time constant's error without its memory, build: weighted, file: methods/derived.py,
   old: "(1 - gain) * state_slope - gain", new: "-gain"}
- {bug: the structural variance squared, build: weighted, file: methods/derived.py,
   old: "** 2 + structural_variance", new: "** 2 + structural_variance**2"}

# Footprints, passes, the screen, ties and tails
- {bug: a Hann window for a Hamming window, build: weighted, file: methods/footprint.py,
   old: "np.asarray(0.54 + 0.46 *", new: "np.asarray(0.5 + 0.5 *"}
- {bug: the two directions' errors taken as correlated, build: passes, file: methods/footprint.py,
   old: "np.linalg.norm(by_direction, axis=0)", new: "np.sum(by_direction, axis=0)"}
- {bug: every location given its direction's mean, build: weighted, file: methods/footprint.py,
   old: "np.append(known, -1)[at] == codes,", new: "np.append(known, -1)[at] < -1,"}
- {bug: two passes of one hour taken for one, build: weighted, file: methods/resampling.py,
   old: "np.float64(96)", new: "np.float64(24)"}
- {bug: the screen keeps what it should leave out, build: weighted, file: io/observations/screen.py,
   old: "np.nan, lat), lon", new: "lat, np.nan), lon"}
- {bug: ties matched at their highest percentile, build: weighted, file: methods/statistics.py,
   old: "50 * (below + up_to)", new: "100 * up_to"}
- {bug: the steeper of two tails, build: weighted, file: methods/curves.py,
   old: "abs(rise) < abs(y_end - y_inner)", new: "abs(rise) > abs(y_end - y_inner)"}
- {bug: the lacking signal left out of the uncertainty, build: weighted, file: methods/weighting.py,
   old: "amplitudes[at] ** 2", new: "amplitudes[at] ** 4"}
- {bug: wetland and topography swapped, build: weighted, file: core/series.py,
   old: "WETLAND = 8\n    TOPOGRAPHY = 16", new: "WETLAND = 16\n    TOPOGRAPHY = 8"}

# Gap filling
- {bug: the search for the likeliest model stops at once, build: years, file: methods/gap_filling.py,
   old: "_MAX_ROUNDS, _SMALL_GAIN = 60,", new: "_MAX_ROUNDS, _SMALL_GAIN = 0,"}
- {bug: a gap's uncertainty without that of the cycle, build: years, file: methods/gap_filling.py,
   old: "np.sqrt(error + _cycle", new: "np.sqrt(error + 0 * _cycle"}
- {bug: the forward form looks ahead, build: years, file: steps/gap_filling.py,
   old: "fitted.model, self.look_ahead", new: "fitted.model, True"}
- {bug: unobserved days of a frozen spell filled as thawed, build: years, file: methods/gap_filling.py,
   old: "_FROST_DAYS = 30", new: "_FROST_DAYS = 0"}
- {bug: frozen days marked as plainly filled, build: years, file: io/write/encoding.py,
   old: "[0, 2], 1)", new: "[0, 1], 1)"}
- {bug: the gap model fitted beyond its window, build: years, file: steps/gap_filling.py,
   old: "source.during(self.window.days) if", new: "source if"}

# Breaks
- {bug: a break adjusted the wrong way, build: years, file: methods/breaks.py,
   old: "moved = values + spline", new: "moved = values - spline"}
- {bug: a break's rank-sum test one-sided, build: years, file: methods/break_tests.py,
   old: "min(2 * ndtr(", new: "min(ndtr("}
- {bug: a break's variance test about the means, build: years, file: methods/break_tests.py,
   old: "side - np.median(side)", new: "side - np.mean(side)"}
- {bug: a break's adjustment runs a month into the new sensor, build: years, file: steps/breaks.py,
   old: "int(fitted.day[row, change]))", new: "int(fitted.day[row, change]) + 30)"}
- {bug: a break sought at the other latitudes' dates, build: years, file: steps/breaks.py,
   old: "own.latitudes[0] <= latitude < own.latitudes[1]", new: "own.latitudes[0] <= latitude"}
- {bug: of two close breaks the ending one is tested, build: years, file: steps/breaks.py,
   old: "key=only_ends.__contains__)", new: "key=only_ends.__contains__, reverse=True)"}
- {bug: a jump taken for a part of the trend, build: years, file: methods/breaks.py,
   old: "group = 12 * np", new: "group = 0 * np"}

# Drought indices
- {bug: a drought index ranks a year against itself, build: years, file: methods/drought.py,
   old: "years == 1970 + month // 12", new: "years == 0"}
- {bug: a drought baseline takes a part of a month, build: years, file: steps/drought.py,
   old: "if overlap(own, days) == own]", new: "if overlap(own, days)]"}
- {bug: a drought's standard deviation by n, build: years, file: methods/drought.py,
   old: "np.maximum(n - 1, 1)", new: "np.maximum(n, 1)"}
- {bug: a severe drought from -1.3, build: years, file: methods/drought.py,
   old: "(-1, -1.5, -2)", new: "(-1, -1.3, -2)"}
- {bug: a drought index from too few years, build: years, file: steps/drought.py,
   old: "years < self.min_years),", new: "years < 2),"}

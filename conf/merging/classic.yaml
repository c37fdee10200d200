# The 2013 blend: both records where they agree, else passive on sparse and active on dense cover.
method: classic
min_correlation: 0.65
fallback_vod_threshold: 0.526  # the official mask's limit for dense vegetation

# H121 or H139 cells that have a `locationIndex` in place of a `row_size`.
defaults: [ascat_h121, _self_]

source: {layout: indexed_ragged}

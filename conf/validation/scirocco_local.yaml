# The same against stations, with the model as the third record.
defaults: [scirocco_global, _self_]

title: SCIRoCCo local validation
references: ismn

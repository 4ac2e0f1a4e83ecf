# The default recipe with all its refinements off. The published systems start from here.
data: {channels: all, skip_ms: 0}
frontend: {filter: false, features: [sample], frame_ms: 0, highpass_ms: 0, compand: linear}
network: {family: conv, layers: auto, width: 1.0, output: softmax}
training:
  steps: auto
  batch_size: 128
  learning_rate: 0.001
  schedule: constant
  optimizer: adam
  loss: categorical
  weight_decay: 0
  label_smoothing: 0
  averaging: 0
  balance_classes: false
  patience: 0
augment: {gain: 0, channel_gain: 0, effort: 0, shift: 0, noise: 0, scatter: 0}
prune:
  {kind: none, steps: auto, learning_rate: 0.005, distill: 0, imitate_linear: 0, use_validation: false}

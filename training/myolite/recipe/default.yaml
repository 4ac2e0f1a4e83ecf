# The default recipe. Every other recipe, and every --set KEY=VALUE, is laid over it.
# "auto" is settled by rule from the rate, the channel count and the training signal.
format: 1
seed: 0
board: nano33ble      # the budget that quantize enforces; null only reports each board's

data:
  channels: all       # or a list of the data's channels, counted from 1
  skip_ms: 0          # no window starts this early in a recording

split:
  by: trial           # trial, repetition, day, person or time
  test: 0.25          # a fraction, or a list of repetitions, days or people
  validation: 0.15    # of what is left; a fraction, or a list

window:
  ms: auto            # at most this long, the front end's lead-in included
  hop_ms: 40          # at most this long, where the network's stride allows

frontend:
  filter: auto        # take offset, sway and mains hum out of raw EMG
  features: auto      # a list of sample, mav, wl, rms, neighbour, neighbour2, band1 to band4
  frame_ms: auto      # 0 is one sample
  highpass_ms: auto   # 0 subtracts a fixed offset in place of a moving average
  compand: log        # or linear

network:
  family: auto        # of automatic layers: conv, depthwise, dilated, linear or conv_or_linear
  layers: auto        # the hidden layers; a dense output layer follows them
  width: 1.0          # scales the filters of automatic layers
  output: softmax

training:
  steps: auto
  batch_size: 64      # fewer for windows of over 300 frames
  learning_rate: 0.02
  schedule: cosine    # or constant
  optimizer: muon     # or adam, rmsprop, sgd
  loss: categorical   # or binary
  weight_decay: 0.05
  label_smoothing: 0.05
  averaging: 0.99     # decay of the running average of the weights; 0 is off
  balance_classes: true
  patience: 10        # stop after this many of 40 checks with no better validation loss; 0 is off
  threads: 1          # a model repeats exactly only with the same count

augment:
  gain: auto          # standard deviation of the log of a gain that all channels share
  channel_gain: auto  # the same for each channel alone
  effort: auto        # the share of windows made weaker or stronger, by a gain of 0.64 to 1.57
  shift: 0            # standard deviation of the band's turn, in electrodes
  noise: auto         # standard deviation added to the network's input
  scatter: auto       # times another window's distance from its own class, added to the input

prune:
  kind: filters       # or magnitude, none
  amount: 0.25        # the share of filters, or of weights, to remove
  steps: auto         # of fine-tuning
  learning_rate: 0.02
  distill: 0.0        # weight of the unpruned network's answers in the loss
  imitate_linear: auto  # the same for a linear model's answers, where distill is 0
  use_validation: true  # fine-tune on the validation part too, now that it has done its work

decision: {}

# Santa-Cruz, Riso and Sepulveda, with the settings that they found best. See docs/papers.md.
extends: plain

published:
  system: santacruz
  normalization: 2    # 1: each day's own bounds. 2: those of all days, with 75% more at the top
  train_days: all     # or a list; the test part always has every day
  hidden: auto        # 5 for one day, 8 for several
  epochs: 2000        # at most
  stop_cost: 0.03

network: {output: sigmoid}   # a binary code; or softmax
training: {learning_rate: 2.0}   # Quickprop's; of this section it uses only this and steps

split: {by: trial, test: 0.2, validation: 0.25}   # it trains on the validation part too
window: {ms: 300, hop_ms: 200}                    # one frame, and the high-pass filter's lead-in
frontend: {features: [mav], frame_ms: 200, highpass_ms: 32}

decision:
  trigger: onset
  confidence: 0.5     # 0.7 is the paper's tolerance condition
  onset: {deviations: 2, average_ms: 25, span_ms: 200, begin_ms: 175, end_ms: 150, before_ms: 25}

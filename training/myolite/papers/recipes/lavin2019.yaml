# Lavin 2019. Three networks, two kinds of input and two losses make its twelve variants.
# As it stands, this is the variant that scored 100%. See docs/papers.md.
extends: plain

published:
  system: lavin2019
  network: windowed   # or cnn or ann, which take a single sample
  input: raw          # or rms, mav
  epochs: auto        # 5, but 15 for windows of rms or mav

training:
  loss: categorical   # or binary
  batch_size: 210     # left at 210, it becomes 21 for windows or for rms or mav, and 2 for both

# A fraction stands for one person: the last tests, and the one before validates.
split: {by: person, test: 0.33, validation: 0.5}
window: {ms: auto, hop_ms: 60000}   # a hop is never longer than the window
frontend: {features: auto, frame_ms: auto}

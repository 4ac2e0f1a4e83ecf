# Reddy 2021 on the paper's schedule: 2,500 epochs at 1e-5, with pruning in the second half.
extends: reddy2021

published: {epochs: 1250, prune_epochs: 1250}
training: {learning_rate: 0.00001}
prune: {learning_rate: 0.00001}

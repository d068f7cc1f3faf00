defaults:
  - parts/pulses
  - parts/decoding
  - _self_

name: word_list
n_words: 7     # in a list
n_squares: 10  # Latin squares, of n_words lists each

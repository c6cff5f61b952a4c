"""The LSTM, defined in torch and compiled with numba."""

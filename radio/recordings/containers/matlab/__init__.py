"""MATLAB's .mat files: a reader of variables for each of its two formats, and their meaning."""

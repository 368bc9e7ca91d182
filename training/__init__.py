"""Scripts that rebuild the models in analysis/models. Start with `python -m training.build --help`."""

"""The error that stands for data from which no answer follows."""


class AnalysisError(ValueError):
    """The data cannot give what was asked. The message says what is missing."""

import numpy as np
import pytest


@pytest.fixture
def data(shared):
    """The columns of a CSV file under shared/data; text is NaN."""
    return lambda name: np.genfromtxt(shared / "data" / name, delimiter=",", skip_header=1).T

import pytest
from report_project import Project, record_all


@pytest.fixture(scope="session")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock")
    record_all(folder)
    return folder


@pytest.fixture
def project(stock, tmp_path):
    return Project(stock, tmp_path / "my project")

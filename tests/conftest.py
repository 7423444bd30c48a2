"""Options of the test run."""


def pytest_addoption(parser):
    parser.addoption("--studies", action="store_true", help="Solve the shipped studies (minutes).")
    parser.addoption("--refresh", action="store_true", help="Store the studies' results anew.")

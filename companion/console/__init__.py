"""The ground console's server and page."""

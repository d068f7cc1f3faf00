"""Ballintyn, Shlaer & Miller 2019."""

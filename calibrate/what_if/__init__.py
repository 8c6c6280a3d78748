"""Runs scenarios on a finished calibration, paired by seed with its baseline."""

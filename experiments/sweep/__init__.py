"""A sweep: command line -> grid of configs -> jobs -> plan of trials -> launcher -> records."""

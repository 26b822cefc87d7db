"""The Hydra side: settings, overrides and jobs."""

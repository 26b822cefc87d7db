"""The figures of a study, sized for a paper."""

# It can miss patterns, so no experiment includes it. See docs/tus.md.
_target_: baselines.TUS
sru: true

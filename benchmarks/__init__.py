"""Speed, memory and plan quality, as ratios from one run. See docs/performance.md."""

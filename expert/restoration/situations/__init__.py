"""Plans that do not start from a fault in the normal state: today's switching, replanning, planned work, the return."""

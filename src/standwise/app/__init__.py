"""The planner's page: a local server that edits a plan and solves it again after each change."""

"""Limit sets, and judging readings against them. docs/standards.md gives the rules."""

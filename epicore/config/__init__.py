"""From YAML files to checked specifications, and from those to a system of formulas."""

"""The subjects of a page. Each gives its section, or None where the run or study does not have that subject."""

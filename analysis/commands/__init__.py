"""What the commands on recordings share: their arguments, and writing their files safely."""

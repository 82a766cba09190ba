"""Running a study on Ray: the actors, the seats they fill and the driver that watches them."""

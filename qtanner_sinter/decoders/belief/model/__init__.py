"""What is decoded: the graph, its blocks and subgraphs, and each shot's own priors."""

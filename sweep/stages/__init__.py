"""What fills a store: plan the batches, run them, write them."""

"""What pages and routes read from the store, by subject. `reader.StoreReader` joins it all."""

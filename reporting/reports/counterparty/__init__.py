"""The report on counterparty credit risk: current exposure, expected exposure, PFE and CVA."""

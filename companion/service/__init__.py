"""The asyncio shell around the pilot."""

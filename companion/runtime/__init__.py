"""The asyncio runtime: every link, worker and file about the pipeline, and the 20 Hz loop."""

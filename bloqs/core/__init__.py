"""What every circuit is built on: wiring, counting, and the bridge to Qualtran."""

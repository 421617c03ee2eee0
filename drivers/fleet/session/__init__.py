"""Who is on the fleet link: senders, protection from replayed frames, and shares of its capacity."""

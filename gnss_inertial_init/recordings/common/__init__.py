"""What all formats share: the recording, its stamps, stream and reference."""

"""`python -m stereocodec`."""

from stereocodec.cli import main

if __name__ == "__main__":
    main()

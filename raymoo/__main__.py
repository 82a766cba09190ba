"""`python -m raymoo`"""

from raymoo.cli import main

if __name__ == "__main__":
    main(prog_name="raymoo")

from tkus.cli.process import run

run()

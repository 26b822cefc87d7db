from tkus.cli.commands import main

main()

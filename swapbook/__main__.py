from swapbook.cli.application import main

main()

from swapbook.cli import main

main()

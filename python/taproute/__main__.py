from taproute.cli import main

main()

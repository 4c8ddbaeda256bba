from bciweb.cli import main

main()

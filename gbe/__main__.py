from gbe.cli.main import main

main()

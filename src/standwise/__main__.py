from standwise.cli import main

main()

from epicore.cli import main

raise SystemExit(main())

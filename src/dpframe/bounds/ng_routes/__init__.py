"""The bound from ng-routes and capacity cuts."""
